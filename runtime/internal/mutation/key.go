package mutation

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base64"
	"encoding/hex"
	"encoding/json"
	"regexp"
	"strings"
)

// A key is an idempotency key. The key itself is never stored, and everything stored for it is hashed or encrypted with it.
// So the table and its backups reveal nothing to someone who lacks the key. The hashes and seals are a stored format.
type key string

// quotedKey matches a String of RFC 9651 and any parameters after it. The header's specification asks for that form.
var (
	quotedKey = regexp.MustCompile(`^"((?:[^"\\]|\\["\\])*)"(?:;.*)?$`)
	unescaper = strings.NewReplacer(`\"`, `"`, `\\`, `\`)
)

// ParseKey returns an idempotency key without its quotes. Most clients send it bare, and some in quotes.
func ParseKey(sent string) string {
	if m := quotedKey.FindStringSubmatch(sent); m != nil {
		return unescaper.Replace(m[1])
	}
	return sent
}

// hash returns the HMAC of parts, which must be values that encoding/json can marshal.
func (k key) hash(parts ...any) []byte {
	mac := hmac.New(sha256.New, []byte(k))
	_ = json.NewEncoder(mac).Encode(parts)
	return mac.Sum(nil)
}

// digest returns the hash in the text form of a bytea.
func (k key) digest(parts ...any) string { return `\x` + hex.EncodeToString(k.hash(parts...)) }

// A seal encrypts text with AES-GCM, under a secret that is derived from a key.
type seal struct{ aead cipher.AEAD }

const sealedPrefix = "sealed:"

func (k key) seal(parts ...any) seal {
	block, _ := aes.NewCipher(k.hash(parts...)) // 32 bytes are a valid size
	aead, _ := cipher.NewGCMWithRandomNonce(block)
	return seal{aead}
}

// close encrypts text.
func (s seal) close(text string) string {
	return sealedPrefix + base64.RawStdEncoding.EncodeToString(s.aead.Seal(nil, nil, []byte(text), nil))
}

// open decrypts what close returned. Format 1 stored responses unencrypted, and open returns those unchanged.
func (s seal) open(stored string) (text string, ok bool) {
	encoded, isSealed := strings.CutPrefix(stored, sealedPrefix)
	if !isSealed {
		return stored, true
	}
	sealed, err := base64.RawStdEncoding.DecodeString(encoded)
	if err != nil {
		return "", false
	}
	plain, err := s.aead.Open(nil, nil, sealed, nil)
	return string(plain), err == nil
}
