// Package jwtkey holds the rules for the keys of tokens. The compiler applies them to what a project spells out, and the
// runtime to what comes from the environment. No error quotes a key.
package jwtkey

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/rsa"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"net/netip"
	"net/url"
	"slices"
	"strings"
)

// The algorithms for a shared secret, and those for a pair of keys.
var (
	Symmetric  = []string{"HS256", "HS384", "HS512"}
	Asymmetric = slices.Concat(forRSA, []string{"ES256", "ES384", "ES512", "EdDSA"})

	forRSA = []string{"RS256", "RS384", "RS512", "PS256", "PS384", "PS512"}
)

// SecretBytes returns the shortest secret that one of Symmetric may have, which is the size of its hash (RFC 7518, 3.2).
func SecretBytes(algorithm string) int { return 32 + 16*slices.Index(Symmetric, algorithm) }

// Algorithms returns those that suit any of the keys, each a secret as []byte or a public key. A weak key suits none.
func Algorithms(keys ...any) (all []string) {
	for _, key := range keys {
		switch key := key.(type) {
		case []byte:
			all = append(all, slices.DeleteFunc(slices.Clone(Symmetric), func(a string) bool { return len(key) < SecretBytes(a) })...)
		case *rsa.PublicKey:
			if key.N.BitLen() >= 2048 {
				all = append(all, forRSA...)
			}
		case *ecdsa.PublicKey:
			if name := map[int]string{256: "ES256", 384: "ES384", 521: "ES512"}[key.Params().BitSize]; name != "" {
				all = append(all, name)
			}
		case ed25519.PublicKey:
			all = append(all, "EdDSA")
		}
	}
	return all
}

var errWeak = errors.New("its key is none of RSA with 2048 bits or more, P-256, P-384, P-521 and Ed25519")

// Public reads one or more public keys or certificates in PEM.
func Public(text string) (keys []any, err error) {
	if strings.Contains(text, "PRIVATE KEY") {
		return nil, errors.New("it holds a private key")
	}
	all := blocks(text)
	if len(all) == 0 || len(all) != strings.Count(text, "-----BEGIN") {
		return nil, errors.New("it is not PEM")
	}
	for _, block := range all {
		var key any
		switch block.Type {
		case "RSA PUBLIC KEY":
			key, err = x509.ParsePKCS1PublicKey(block.Bytes)
		case "CERTIFICATE":
			var certificate *x509.Certificate
			certificate, err = x509.ParseCertificate(block.Bytes)
			if err == nil {
				key = certificate.PublicKey
			}
		default:
			key, err = x509.ParsePKIXPublicKey(block.Bytes)
		}
		if err != nil {
			return nil, errors.New("its PEM is neither a public key nor a certificate")
		}
		if Algorithms(key) == nil {
			return nil, errWeak
		}
		keys = append(keys, key)
	}
	return keys, nil
}

// PEM writes keys that Public has read, without whatever surrounded them.
func PEM(keys []any) string {
	var text []byte
	for _, key := range keys {
		der, _ := x509.MarshalPKIXPublicKey(key) // it takes every kind that Public returns
		text = append(text, pem.EncodeToMemory(&pem.Block{Type: "PUBLIC KEY", Bytes: der})...)
	}
	return string(text)
}

// Private reads a private key in PEM.
func Private(text string) (crypto.Signer, error) {
	for _, block := range blocks(text) {
		var key any
		var err error
		switch block.Type {
		case "PRIVATE KEY":
			key, err = x509.ParsePKCS8PrivateKey(block.Bytes)
		case "RSA PRIVATE KEY":
			key, err = x509.ParsePKCS1PrivateKey(block.Bytes)
		case "EC PRIVATE KEY":
			key, err = x509.ParseECPrivateKey(block.Bytes)
		default:
			continue // such as the EC PARAMETERS that openssl writes first
		}
		if err != nil {
			break
		}
		if signer, ok := key.(crypto.Signer); ok && Algorithms(signer.Public()) != nil {
			return signer, nil
		}
		return nil, errWeak
	}
	return nil, errors.New("it is not an unencrypted private key in PEM")
}

// blocks also takes PEM that is indented, or on one line with \n spelled out, as settings often have it.
func blocks(text string) (all []*pem.Block) {
	var rest []byte
	for line := range strings.Lines(strings.ReplaceAll(strings.TrimPrefix(text, "\ufeff"), `\n`, "\n")) {
		rest = append(append(rest, strings.TrimSpace(line)...), '\n')
	}
	for {
		var block *pem.Block
		block, rest = pem.Decode(rest)
		if block == nil {
			return all
		}
		all = append(all, block)
	}
}

// CheckURL refuses a URL whose keys could be replaced on their way here.
func CheckURL(text string) error {
	u, err := url.Parse(text)
	if err != nil || u.Hostname() == "" {
		return errors.New("it is not a URL")
	}
	address, _ := netip.ParseAddr(u.Hostname())
	if local := address.IsLoopback() || u.Hostname() == "localhost"; u.Scheme == "https" || u.Scheme == "http" && local {
		return nil
	}
	return fmt.Errorf("it is neither https nor http to this machine, but %s to %s", u.Scheme, u.Hostname())
}
