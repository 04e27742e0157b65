package events

import (
	"bytes"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"os"
	"strconv"
	"strings"
	"time"

	standardwebhooks "github.com/standard-webhooks/standard-webhooks/libraries/go"
	"go.opentelemetry.io/otel/propagation"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
)

const (
	// maxReplyBytes bounds the headers of a reply, and how much of its body is read in order to use the connection again.
	maxReplyBytes = 64 << 10
	// minSecretLength is that of 24 bytes in base64, the least that Standard Webhooks allows.
	minSecretLength = 32
)

// A webhook posts events as Standard Webhooks says. Its URL can hold a credential, so no error has any part of that, nor
// anything that the receiver wrote.
type webhook struct {
	url     string
	signers []*standardwebhooks.Webhook
	client  *http.Client
	timeout time.Duration
}

func newWebhookClient(workers int) *http.Client {
	return &http.Client{
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
		Transport: &http.Transport{
			Proxy:                  http.ProxyFromEnvironment,
			DisableCompression:     true,
			MaxResponseHeaderBytes: maxReplyBytes,
			MaxIdleConnsPerHost:    workers,
			IdleConnTimeout:        90 * time.Second,
			TLSHandshakeTimeout:    30 * time.Second, // a handshake outlives the attempt that started it
		},
	}
}

// newWebhook reads an event's URL and secrets from the environment.
func newWebhook(e *artifact.Event, client *http.Client, timeout time.Duration) (*webhook, error) {
	address, err := e.Webhook.Expand()
	if err != nil {
		return nil, err
	}
	w := &webhook{url: strings.TrimSpace(address), client: client, timeout: timeout}
	parsed, err := url.Parse(w.url)
	if err != nil || parsed.Scheme != "http" && parsed.Scheme != "https" || parsed.Hostname() == "" {
		return nil, errors.New("the environment does not give it an http or https URL")
	}
	for _, reference := range e.Secrets {
		secret, err := reference.Expand()
		if err != nil {
			return nil, err
		}
		secret = strings.TrimPrefix(strings.TrimSpace(secret), "whsec_")
		signer, err := standardwebhooks.NewWebhook(secret)
		if err != nil || len(strings.TrimRight(secret, "=")) < minSecretLength {
			return nil, fmt.Errorf("the secret %s is not 24 bytes or more in base64; make one with `echo whsec_$(openssl rand -base64 32)`", reference)
		}
		w.signers = append(w.signers, signer)
	}
	return w, nil
}

// post is the webhook's [Destination].
func (w *webhook) post(ctx context.Context, m *Message) error {
	body, now := m.Body(m.Timestamp, m.Payload), time.Now()
	signatures := make([]string, len(w.signers))
	for i, signer := range w.signers {
		signatures[i], _ = signer.Sign(m.ID, now, body) // an HMAC cannot fail
	}
	req, _ := http.NewRequestWithContext(ctx, http.MethodPost, w.url, bytes.NewReader(body)) // the URL has been parsed before
	req.Header.Set("Content-Type", "application/json")
	req.Header.Set("User-Agent", "fraiseql")
	req.Header.Set(standardwebhooks.HeaderWebhookID, m.ID)
	req.Header.Set(standardwebhooks.HeaderWebhookTimestamp, strconv.FormatInt(now.Unix(), 10))
	req.Header.Set(standardwebhooks.HeaderWebhookSignature, strings.Join(signatures, " "))
	req.Header["Idempotency-Key"] = nil // is not sent, but lets net/http try again if an idle connection turns out to be closed
	propagation.TraceContext{}.Inject(ctx, propagation.HeaderCarrier(req.Header))

	reply, err := w.client.Do(req)
	if err != nil {
		return w.describe(err)
	}
	defer reply.Body.Close()
	_, _ = io.CopyN(io.Discard, reply.Body, maxReplyBytes) // only the status counts

	code := reply.StatusCode
	if code/100 == 2 {
		return nil
	}
	err = fmt.Errorf("the webhook replied with status %d", code)
	switch {
	case code == http.StatusGone:
		return PermanentError{err}
	case code/100 == 3:
		err = fmt.Errorf("%w, and redirects are not followed", err)
	}
	return busyError{err, retryAfter(reply.Header.Get("Retry-After"))}
}

// describe returns an error that says what went wrong with a request, without the addresses that the errors of net/http have.
func (w *webhook) describe(err error) error {
	if errors.Is(err, context.DeadlineExceeded) {
		// The receiver may still be working on it, so it gets as long again before anything can follow.
		return busyError{fmt.Errorf("the webhook did not reply within %s", w.timeout), w.timeout}
	}
	if _, ok := errors.AsType[*net.DNSError](err); ok {
		return errors.New("the webhook's host name could not be resolved")
	}
	if _, ok := errors.AsType[*tls.CertificateVerificationError](err); ok {
		return errors.New("the webhook's certificate has expired, is for another host, or is not trusted")
	}
	if failed, ok := errors.AsType[*os.SyscallError](err); ok {
		return fmt.Errorf("the connection to the webhook failed: %w", failed.Err)
	}
	return errors.New("the webhook closed the connection, or its reply was not valid HTTP or TLS, or had headers that are too large")
}

// retryAfter returns the pause that a Retry-After header asks for, which is 0 if the header is missing or malformed.
func retryAfter(header string) time.Duration {
	if at, err := http.ParseTime(header); err == nil {
		return time.Until(at)
	}
	seconds, _ := strconv.ParseUint(header, 10, 32) // the largest value, if the number is too large
	return time.Duration(seconds) * time.Second
}
