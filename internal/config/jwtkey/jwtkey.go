// Package jwtkey parses and checks the keys that sign and verify JWTs. The compiler uses it for keys that are written
// in the project, and the runtime for keys from the environment. Its errors never quote a key.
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

// Symmetric lists the algorithms for a shared secret, and Asymmetric those for a key pair.
var (
	Symmetric  = []string{"HS256", "HS384", "HS512"}
	Asymmetric = slices.Concat(forRSA, []string{"ES256", "ES384", "ES512", "EdDSA"})

	forRSA = []string{"RS256", "RS384", "RS512", "PS256", "PS384", "PS512"}
)

// SecretBytes returns the minimum length of a secret for a symmetric algorithm, which is the size of its hash (RFC
// 7518, section 3.2).
func SecretBytes(algorithm string) int { return 32 + 16*slices.Index(Symmetric, algorithm) }

// Algorithms returns the algorithms that suit any of the keys. Each key is a public key, or a secret as a []byte. No
// algorithm suits a weak key.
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
			curves := map[int]string{256: "ES256", 384: "ES384", 521: "ES512"}
			if name, ok := curves[key.Params().BitSize]; ok {
				all = append(all, name)
			}
		case ed25519.PublicKey:
			all = append(all, "EdDSA")
		}
	}
	return all
}

var errWeak = errors.New("its key must be RSA with 2048 bits or more, P-256, P-384, P-521 or Ed25519")

// Public reads one or more public keys or certificates in PEM.
func Public(text string) (keys []any, err error) {
	if strings.Contains(text, "PRIVATE KEY") {
		return nil, errors.New("it holds a private key")
	}
	all := Blocks(text)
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

// PEM encodes keys that Public returned. The result has none of the other text that their source had.
func PEM(keys []any) string {
	var text []byte
	for _, key := range keys {
		der, _ := x509.MarshalPKIXPublicKey(key) // It accepts every kind of key that Public returns.
		text = append(text, pem.EncodeToMemory(&pem.Block{Type: "PUBLIC KEY", Bytes: der})...)
	}
	return string(text)
}

// Private reads a private key in PEM.
func Private(text string) (crypto.Signer, error) {
	for _, block := range Blocks(text) {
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

// Blocks returns the PEM blocks in text. It accepts text that is indented, or that is on one line with a literal \n
// for each line end, as is common in settings.
func Blocks(text string) (all []*pem.Block) {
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

// CheckURL returns an error unless the URL is https, or http to this machine. Otherwise the keys could be replaced in
// transit.
func CheckURL(text string) error {
	u, err := url.Parse(text)
	if err != nil || u.Hostname() == "" {
		return errors.New("it is not a URL")
	}
	address, _ := netip.ParseAddr(u.Hostname())
	local := address.IsLoopback() || u.Hostname() == "localhost"
	if u.Scheme == "https" || u.Scheme == "http" && local {
		return nil
	}
	return fmt.Errorf("it must be https, or http to this machine, and is %s to %s", u.Scheme, u.Hostname())
}
