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

// A key is an idempotency key. It is never stored: all that is stored for it is hashed or sealed with it, so the table and
// its backups tell nothing to someone who does not have it. What is made here is a stored format.
type key string

// quotedKey is a String of RFC 9651, which the header's specification asks for, with any parameters after it.
var (
	quotedKey = regexp.MustCompile(`^"((?:[^"\\]|\\["\\])*)"(?:;.*)?$`)
	unescaper = strings.NewReplacer(`\"`, `"`, `\\`, `\`)
)

// ParseKey returns the idempotency key that a client means. Most send it bare, and some in quotes.
func ParseKey(sent string) string {
	if m := quotedKey.FindStringSubmatch(sent); m != nil {
		return unescaper.Replace(m[1])
	}
	return sent
}

// hash takes strings, and values that were JSON.
func (k key) hash(parts ...any) []byte {
	mac := hmac.New(sha256.New, []byte(k))
	_ = json.NewEncoder(mac).Encode(parts)
	return mac.Sum(nil)
}

// digest is hash as the text of a bytea.
func (k key) digest(parts ...any) string { return `\x` + hex.EncodeToString(k.hash(parts...)) }

// A seal encrypts text with AES-GCM, under a secret that is derived from a key.
type seal struct{ aead cipher.AEAD }

const sealedPrefix = "sealed:"

func (k key) seal(parts ...any) seal {
	block, _ := aes.NewCipher(k.hash(parts...)) // 32 bytes are a valid size
	aead, _ := cipher.NewGCMWithRandomNonce(block)
	return seal{aead}
}

func (s seal) close(text string) string {
	return sealedPrefix + base64.RawStdEncoding.EncodeToString(s.aead.Seal(nil, nil, []byte(text), nil))
}

// open returns what close was given. The first format stored its answers as they were sent, and those come back unchanged.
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
