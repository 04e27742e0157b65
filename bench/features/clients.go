package main

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	"crypto/rand"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"strconv"
	"strings"

	"github.com/tidwall/gjson"
	"google.golang.org/protobuf/encoding/protojson"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/dynamicpb"

	"github.com/fraiseql-go/fraiseql/bench/features/floor"
	"github.com/fraiseql-go/fraiseql/runtime"
)

// A request is a call that has been encoded for one server, so that little is built while the clock runs.
type request struct {
	send   func(context.Context, *worker) ([]byte, error)
	decode func(answer []byte) (gjson.Result, error) // returns the query's value, or the mutation's payload
}

// A client encodes calls for one server.
type client func(call) (request, error)

// A worker sends one request at a time.
type worker struct {
	conn   net.Conn // nil unless the server speaks HTTP/1.1
	reader *bufio.Reader
	buf    bytes.Buffer
}

func at(path string) func([]byte) (gjson.Result, error) {
	return func(answer []byte) (gjson.Result, error) { return gjson.GetBytes(answer, path), nil }
}

// floorPath is where the floor, like gRPC, puts its answer.
func (w *workload) floorPath() string {
	if w.writes {
		return "@this"
	}
	return "result"
}

func encode(v any) []byte {
	text, _ := json.Marshal(v) // only maps, structs, strings and numbers
	return text
}

func (c call) expand(template string) string {
	return os.Expand(template, func(name string) string { return strings.Trim(string(encode(c.variables[name])), `"`) })
}

// check returns an error if an answer reports one. Mutations select the errors of a MutationError.
func check(answer []byte) ([]byte, error) {
	if bytes.Contains(answer, []byte(`"errors":`)) {
		return nil, fmt.Errorf("the answer has errors: %.1000s", answer)
	}
	return answer, nil
}

// http1 writes straight to the worker's connection. An http.Client would cost as much as the floor's whole handler, and so
// bring every ratio closer to 1.
func http1(f floor.Features, c call, line string, body []byte, path string) request {
	head := fmt.Sprintf("%s HTTP/1.1\r\nHost: 127.0.0.1\r\nContent-Type: application/json\r\nContent-Length: %d\r\n", line, len(body))
	if f.Auth {
		head += "Authorization: Bearer " + c.user.token + "\r\n"
	}
	return request{decode: at(path), send: func(_ context.Context, w *worker) ([]byte, error) {
		w.buf.Reset()
		w.buf.WriteString(head)
		if f.Keys {
			w.buf.WriteString("Idempotency-Key: " + rand.Text() + "\r\n")
		}
		w.buf.WriteString("\r\n")
		w.buf.Write(body)
		if _, err := w.buf.WriteTo(w.conn); err != nil {
			return nil, err
		}
		res, err := http.ReadResponse(w.reader, nil)
		if err != nil {
			return nil, err
		}
		answer, err := w.read(res)
		if err != nil {
			return nil, err
		}
		return check(answer)
	}}
}

// read returns a response's body, which is valid until the worker's next request.
func (w *worker) read(res *http.Response) ([]byte, error) {
	defer res.Body.Close()
	w.buf.Reset()
	_, err := w.buf.ReadFrom(res.Body)
	if err == nil && res.StatusCode != http.StatusOK {
		err = fmt.Errorf("%s: %.1000s", res.Status, w.buf.Bytes())
	}
	return w.buf.Bytes(), err
}

func floorClient(f floor.Features) client {
	return func(c call) (request, error) {
		return http1(f, c, "POST /"+c.floor, encode(c.variables), c.floorPath()), nil
	}
}

func graphQLClient(f floor.Features) client {
	return func(c call) (request, error) {
		return http1(f, c, "POST /graphql", encode(object{"query": c.query, "variables": c.variables}), "data.result"), nil
	}
}

func postGraphileClient(c call) (request, error) {
	body := encode(object{"query": c.postGraphile, "variables": c.variables})
	return http1(withAuth, c, "POST /graphql", body, "data.result|"+cmp.Or(c.reshape, "@this")), nil
}

func restClient(f floor.Features) client {
	return func(c call) (request, error) {
		var body []byte
		if c.writes {
			body = encode(c.variables)
		}
		return http1(f, c, strings.Replace(c.expand(c.rest), " ", " /rest/v1", 1), body, "@this"), nil
	}
}

// grpcClient calls fraiseql or the floor. Both answer with the same message, but the floor takes its variables as JSON.
func grpcClient(h2 *http.Transport, url string, methods floor.Methods, toFloor bool) client {
	return func(c call) (request, error) {
		method := methods[c.method]
		path, message := "/"+c.method+"/"+c.floor, encode(c.variables)
		if !toFloor {
			path = fmt.Sprintf("/%s/%s", method.Parent().FullName(), c.method)
			input := dynamicpb.NewMessage(method.Input())
			err := protojson.Unmarshal([]byte(c.expand(c.message)), input)
			if err == nil {
				message, err = proto.Marshal(input)
			}
			if err != nil {
				return request{}, err
			}
		}
		frame := append(binary.BigEndian.AppendUint32([]byte{0}, uint32(len(message))), message...)
		header := http.Header{"Content-Type": {"application/grpc"}, "Te": {"trailers"}, "Authorization": {"Bearer " + c.user.token}}
		template, err := http.NewRequest(http.MethodPost, url+path, nil)
		if err != nil {
			return request{}, err
		}
		send := func(ctx context.Context, w *worker) ([]byte, error) {
			req := template.WithContext(ctx)
			req.Header, req.Body, req.ContentLength = header, io.NopCloser(bytes.NewReader(frame)), int64(len(frame))
			res, err := h2.RoundTrip(req)
			if err != nil {
				return nil, err
			}
			answer, err := w.read(res)
			if err == nil && (res.Trailer.Get("Grpc-Status") != "0" || len(answer) < floor.FrameHeader) {
				err = fmt.Errorf("the call failed, with the headers %v and the trailers %v", res.Header, res.Trailer)
			}
			return answer, err
		}
		return request{send, func(answer []byte) (gjson.Result, error) {
			output := dynamicpb.NewMessage(method.Output())
			if err := proto.Unmarshal(answer[floor.FrameHeader:], output); err != nil {
				return gjson.Result{}, err
			}
			text, err := protojson.Marshal(output)
			return gjson.GetBytes(text, c.floorPath()), err
		}}, nil
	}
}

func executeClient(h *runtime.Handler) client {
	return func(c call) (request, error) {
		caller := &runtime.Caller{Role: role, Claims: object{"sub": c.user.name, "tenant_id": c.user.tenant}}
		r := runtime.Request{Query: c.query, Variables: json.RawMessage(encode(c.variables)), Caller: caller}
		return request{decode: at("result"), send: func(ctx context.Context, _ *worker) ([]byte, error) {
			res := h.Execute(ctx, r)
			if len(res.Errors) > 0 {
				return nil, fmt.Errorf("the answer has errors: %w", res.Errors[0])
			}
			return check(res.Data)
		}}, nil
	}
}

func floorExecuteClient(s floor.Service) client {
	return func(c call) (request, error) {
		caller := floor.Caller{Role: role, Subject: c.user.name, Tenant: strconv.Itoa(c.user.tenant)}
		r := floor.Request{Operation: c.floor, Variables: encode(c.variables), Caller: caller}
		return request{decode: at(c.floorPath()), send: func(context.Context, *worker) ([]byte, error) { return s.Execute(r) }}, nil
	}
}
