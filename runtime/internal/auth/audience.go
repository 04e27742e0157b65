package auth

import (
	"context"
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/golang-jwt/jwt/v5"
)

// This file checks a token's issuer and audience. Only tokens with a valid signature get this far, so a client cannot
// cause these log records with a forged token.

const (
	// anyTenant is a placeholder in an issuer for the value of the claim tid, as in Microsoft Entra's discovery
	// documents and key sets.
	anyTenant = "{tenantid}"

	adviceInterval = 10 * time.Minute
)

var (
	errIssuer   = errors.New("the token is from another issuer")
	errAudience = errors.New("the token is for another audience")
)

// checkIssuer compares iss with auth.issuer and with keyIssuer, the issuer to which the token's key is restricted.
// Either may be empty.
func (a *Authority) checkIssuer(ctx context.Context, claims jwt.MapClaims, keyIssuer string) error {
	if a.issuer == "" && strings.Contains(keyIssuer, anyTenant) {
		a.issuerAdvice.Do(func() {
			a.log.WarnContext(ctx, "a token was refused, since its key signs for all of the provider's tenants; set auth.issuer to the iss of yours")
		})
		return errIssuer
	}
	issuer, _ := claims["iss"].(string)
	tenant, _ := claims["tid"].(string)
	for _, wanted := range []string{a.issuer, keyIssuer} {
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

// checkAudience refuses a token that is meant for another application, even if auth.audience is not set (RFC 7519,
// section 4.1.3).
func (a *Authority) checkAudience(ctx context.Context, claims jwt.MapClaims) error {
	audience, err := claims.GetAudience()
	if err != nil || audience == nil && claims["aud"] != nil {
		return errAudience // aud is not a name or a list of names
	}
	if client, ok := claims["client_id"].(string); ok && audience == nil && len(a.audience) > 0 {
		audience = []string{client} // an Amazon Cognito access token has client_id instead of aud
	}

	advice := "a token was refused, since it is for another audience; if it is meant for this API, add its aud to auth.audience"
	switch {
	case slices.ContainsFunc(audience, func(name string) bool { return slices.Contains(a.audience, name) }):
		return nil
	case audience != nil:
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

// issuedToAClient reports whether a token without aud comes from a provider that serves several applications. Keycloak
// names the application in azp, and Cognito in client_id together with token_use. client_id alone is not enough,
// because a project may use that claim for its own customers.
func issuedToAClient(claims jwt.MapClaims) bool {
	return claims["azp"] != nil || claims["client_id"] != nil && claims["token_use"] != nil
}
