package main

import (
	"context"
	"crypto/ed25519"
	"encoding/base64"
	"fmt"
	"hash/crc32"
	"log"
	"time"

	"github.com/fraiseql-go/fraiseql/internal/config/jwtkey"
)

// authTarget is how much longer W1 may take with a token, a role and claims than without.
const authTarget = 0.20

// The benchmark creates no row-level security policy, because its cost would depend on the policy chosen.
const (
	authSQL  = `CREATE ROLE bench_user; GRANT ALL ON ALL TABLES IN SCHEMA public TO bench_user; GRANT ALL ON ALL SEQUENCES IN SCHEMA public TO bench_user`
	authTOML = "\n[auth]\npublic_key = %q\nissuer = 'https://login.example.com/'\naudience = 'blog'\nroles = ['bench_user']\n"
)

// runAuth times W1 with and without [auth]. Each user has a token, which is verified once and then cached.
func runAuth(ctx context.Context, dir string, db *database, opts options) (string, error) {
	public, private, err := ed25519.GenerateKey(nil)
	if err != nil {
		return "", err
	}
	var tokens []string
	for i, user := range db.users {
		tokens = append(tokens, sign(private, object{"sub": user, "role": "bench_user", "tenant_id": i % 10,
			"iss": "https://login.example.com/", "aud": "blog", "iat": time.Now().Unix(), "exp": time.Now().Add(24 * time.Hour).Unix()}))
	}
	withToken := func(w workload, variables object) request {
		r := graphQLRequest(w, variables)
		r.token = tokens[crc32.ChecksumIEEE([]byte(r.body))%uint32(len(tokens))]
		return r
	}
	prepare := func(ctx context.Context, dir string, db *database) ([]string, error) {
		return prepareAuth(ctx, dir, db, public)
	}

	log.Print("building and starting the servers")
	return runOverhead(ctx, dir, opts, workloads[0], authTarget, serverSpec{"plain", db, prepareFraiseQL, graphQLRequest}, serverSpec{"auth", db, prepare, withToken})
}

func prepareAuth(ctx context.Context, dir string, db *database, key ed25519.PublicKey) ([]string, error) {
	if err := db.exec(ctx, authSQL); err != nil {
		return nil, err
	}
	project, err := writeProject(dir, "auth", func(toml string) string {
		return toml + fmt.Sprintf(authTOML, jwtkey.PEM([]any{key}))
	})
	if err != nil {
		return nil, err
	}
	return prepareProject(ctx, dir, db, project)
}

func sign(key ed25519.PrivateKey, claims object) string {
	segment := base64.RawURLEncoding.EncodeToString
	text := segment([]byte(`{"alg":"EdDSA","typ":"JWT"}`)) + "." + segment([]byte(encode(claims)))
	return text + "." + segment(ed25519.Sign(key, []byte(text)))
}
