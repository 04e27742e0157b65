// Package uploads has resolvers that sign URLs for object storage.
package uploads

import (
	"context"
	"net/url"
	"time"

	"github.com/fraiseql-go/fraiseql/runtime"
)

// Storage signs URLs. A *minio.Client is one, and works with S3 and the services that have its API.
type Storage interface {
	PresignedPutObject(ctx context.Context, bucket, key string, expires time.Duration) (*url.URL, error)
	PresignedGetObject(ctx context.Context, bucket, key string, expires time.Duration, params url.Values) (*url.URL, error)
}

// Resolvers returns the value for runtime.Options.
func Resolvers(storage Storage, bucket string) runtime.Resolvers {
	f := &files{storage, bucket}
	return runtime.Resolvers{Root: f, Fields: []runtime.FieldResolver{runtime.ResolveField("Attachment.url", f.urls)}}
}

const lifetime = 10 * time.Minute

type files struct {
	storage Storage
	bucket  string
}

// StartUpload records an attachment, and signs a URL for its content. The database chooses the key, so a client cannot
// overwrite another's file.
func (f *files) StartUpload(ctx context.Context, args struct{ Name string }) (*upload, error) {
	tx, err := runtime.Tx(ctx)
	if err != nil {
		return nil, err
	}
	var id string
	if err := tx.QueryRow(ctx, "INSERT INTO attachment (name) VALUES ($1) RETURNING id::text", args.Name).Scan(&id); err != nil {
		return nil, err
	}
	signed, err := f.storage.PresignedPutObject(ctx, f.bucket, id, lifetime)
	if err != nil {
		return nil, err
	}
	return &upload{id, signed}, nil
}

type upload struct {
	id     string
	signed *url.URL
}

func (u *upload) URL() string             { return u.signed.String() }
func (u *upload) Attachment() runtime.Ref { return runtime.Ref(u.id) }

// urls signs a URL for each attachment of a response. Those are only the ones that the caller may read.
func (f *files) urls(ctx context.Context, attachments []struct{ ID string }, _ struct{}) ([]string, error) {
	download := url.Values{"response-content-disposition": {"attachment"}} // so that a browser does not run an uploaded page
	urls := make([]string, len(attachments))
	for i, a := range attachments {
		signed, err := f.storage.PresignedGetObject(ctx, f.bucket, a.ID, lifetime, download)
		if err != nil {
			return nil, err
		}
		urls[i] = signed.String()
	}
	return urls, nil
}
