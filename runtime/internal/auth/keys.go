package auth

import (
	"crypto"
	"crypto/hkdf"
	"crypto/sha256"
	"crypto/x509"
	"errors"
	"fmt"
	"log/slog"
	"slices"

	"github.com/golang-jwt/jwt/v5"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/config/environ"
	"github.com/fraiseql-go/fraiseql/internal/config/jwtkey"
)

// keys holds the keys that verify tokens, which are either fixed or remote, and the key that signs them.
type keys struct {
	fixed      jwt.VerificationKeySet
	remote     *remoteKeys
	algorithms []string // never empty, because the parser would then accept any algorithm

	signer any // nil if tokens cannot be signed
	method jwt.SigningMethod
}

func loadKeys(policy *artifact.Auth, log *slog.Logger) (k keys, err error) {
	var verifiers []any
	var signerPublic any // the key that verifies the signer's tokens
	switch {
	case policy.JWKSURL != "":
		address, _ := policy.JWKSURL.Expand() // load reports an unset variable
		if problem, fix := policy.ForeignTokens(address); problem != "" {
			return k, fmt.Errorf("%s; %s, and compile again", problem, fix)
		}
		k.remote, err = load("jwks_url", policy.JWKSURL, func(url string) (*remoteKeys, error) { return newRemoteKeys(url, log) })
	case policy.Secret != "":
		signerPublic, err = load("jwt_secret", policy.Secret, func(text string) ([]byte, error) { return parseSecret(text, policy.Algorithms) })
		k.signer, verifiers = signerPublic, []any{signerPublic}
	default:
		var private crypto.Signer
		private, verifiers, err = loadKeyPair(policy)
		if private != nil {
			k.signer, signerPublic = private, private.Public()
		}
	}
	if err != nil {
		return k, err
	}
	for _, key := range verifiers {
		k.fixed.Keys = append(k.fixed.Keys, key)
	}

	k.algorithms = jwtkey.Algorithms(verifiers...)
	if k.remote != nil {
		k.algorithms = jwtkey.Asymmetric
	}
	for _, name := range policy.Algorithms {
		if !slices.Contains(k.algorithms, name) {
			return k, fmt.Errorf("auth.algorithms: %s does not suit the key, as %s would", name, k.algorithms[0])
		}
	}
	if len(policy.Algorithms) > 0 {
		k.algorithms = policy.Algorithms
	}
	if k.signer != nil {
		i := slices.IndexFunc(k.algorithms, func(name string) bool { return slices.Contains(jwtkey.Algorithms(signerPublic), name) })
		if i < 0 {
			return k, errors.New("auth.algorithms: none suits auth.private_key")
		}
		k.method = jwt.GetSigningMethod(k.algorithms[i])
	}
	return k, nil
}

func parseSecret(text string, algorithms []string) ([]byte, error) {
	// If a public key were used as the secret, anyone who has it could sign tokens.
	if _, err := jwtkey.Public(text); err == nil {
		return nil, errors.New("it is a public key; give it as auth.public_key")
	}
	for _, name := range append(slices.Clone(algorithms), "HS256") {
		if minBytes := jwtkey.SecretBytes(name); len(text) < minBytes {
			return nil, fmt.Errorf("it is shorter than the %d bytes that %s needs; `openssl rand -hex 32` makes a good one", minBytes, name)
		}
	}
	return []byte(text), nil
}

func loadKeyPair(policy *artifact.Auth) (private crypto.Signer, public []any, err error) {
	if policy.PublicKey != "" {
		public, err = load("public_key", policy.PublicKey, jwtkey.Public)
		if err != nil || policy.PrivateKey == "" {
			return nil, public, err
		}
	}
	private, err = load("private_key", policy.PrivateKey, jwtkey.Private)
	if err != nil {
		return nil, nil, err
	}
	if public == nil {
		return private, []any{private.Public()}, nil
	}
	signerPublic := private.Public().(interface{ Equal(crypto.PublicKey) bool })
	if !slices.ContainsFunc(public, func(key any) bool { return signerPublic.Equal(key) }) {
		return nil, nil, errors.New("auth.private_key does not belong to auth.public_key, so its tokens would be refused")
	}
	return private, public, nil
}

// load expands the [auth] setting named key and parses it with read.
func load[T any](key string, t environ.Template, read func(string) (T, error)) (value T, err error) {
	text, err := expand(key, t)
	if err != nil {
		return value, err
	}
	value, err = read(text)
	if err != nil {
		err = fmt.Errorf("auth.%s cannot be used: %w", key, err)
	}
	return value, err
}

// expand expands the environment variables in a setting. It is an error if a setting expands to nothing, because that
// would silently disable the check that it configures.
func expand(key string, t environ.Template) (string, error) {
	text, err := t.Expand()
	if err != nil {
		return "", fmt.Errorf("auth.%s: %w", key, err)
	}
	if text == "" && t != "" {
		return "", fmt.Errorf("auth.%s: %s is empty", key, t)
	}
	return text, nil
}

// Secret derives a secret from the signing key. Servers with the same signing key get the same secret, and the secret
// does not reveal the key. It returns nil if a is nil or there is no signing key.
func (a *Authority) Secret() []byte {
	if a == nil || a.signer == nil {
		return nil
	}
	material, isShared := a.signer.([]byte)
	if !isShared {
		material, _ = x509.MarshalPKCS8PrivateKey(a.signer) // supports every key type that New accepts
	}
	secret, _ := hkdf.Key(sha256.New, material, nil, "fraiseql idempotency", sha256.Size) // fails only for a much greater length
	return secret
}
