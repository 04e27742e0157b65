package auth

import (
	"context"
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/golang-jwt/jwt/v5"
)

// This file checks who issued a token, and for whom. Only tokens with a good signature get here, so a stranger cannot
// write to the log.

const (
	// anyTenant stands for the claim tid in an issuer, as it does in Microsoft Entra's discovery documents and key sets.
	anyTenant = "{tenantid}"

	adviceInterval = 10 * time.Minute
)

var (
	errIssuer   = errors.New("the token is from another issuer")
	errAudience = errors.New("the token is for another audience")
)

// checkIssuer compares iss with auth.issuer, and with ofKey, the issuer to which the token's key is restricted, if any.
func (a *Authority) checkIssuer(ctx context.Context, claims jwt.MapClaims, ofKey string) error {
	if a.issuer == "" && strings.Contains(ofKey, anyTenant) {
		a.issuerAdvice.Do(func() {
			a.log.WarnContext(ctx, "a token was refused, since its key signs for all of the provider's tenants; set auth.issuer to the iss of yours")
		})
		return errIssuer
	}
	issuer, _ := claims["iss"].(string)
	tenant, _ := claims["tid"].(string)
	for _, wanted := range []string{a.issuer, ofKey} {
		switch {
		case wanted == "":
		case issuer == "":
			return errors.New("the token lacks iss")
		case tenant == "" && strings.Contains(wanted, anyTenant), issuer != strings.ReplaceAll(wanted, anyTenant, tenant):
			return errIssuer
		}
	}
	return nil
}

// checkAudience refuses a token that is meant for someone else, also where no audience is set (RFC 7519, 4.1.3).
func (a *Authority) checkAudience(ctx context.Context, claims jwt.MapClaims) error {
	named, err := claims.GetAudience()
	if err != nil || named == nil && claims["aud"] != nil {
		return errAudience // aud is not a name or a list of names
	}
	if client, ok := claims["client_id"].(string); ok && named == nil && len(a.audience) > 0 {
		named = []string{client} // which is all that an access token of Amazon Cognito has
	}

	advice := "a token was refused, since it is for another audience; if it is meant for this API, add its aud to auth.audience"
	switch {
	case slices.ContainsFunc(named, func(name string) bool { return slices.Contains(a.audience, name) }):
		return nil
	case named != nil:
		err = errAudience
	case len(a.audience) > 0:
		err, advice = errors.New("the token lacks aud"), "a token was refused, since it has no aud; have its issuer put auth.audience there"
	case a.signer == nil && issuedToAClient(claims):
		err, advice = errAudience, "a token was refused, since it may be for another application; set auth.audience, and have its issuer put that in aud or client_id"
	default:
		return nil
	}
	a.audienceAdvice.Do(func() { a.log.WarnContext(ctx, advice) })
	return err
}

// issuedToAClient reports a token without aud that still comes from a provider with several applications. Keycloak names
// the application in azp, and Cognito in client_id. A claim client_id alone may mean a customer of the project's.
func issuedToAClient(claims jwt.MapClaims) bool {
	return claims["azp"] != nil || claims["client_id"] != nil && claims["token_use"] != nil
}
