package floor

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"log"
	"net/http"
	"path"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/bufbuild/protocompile"
	"github.com/golang-jwt/jwt/v5"
	"google.golang.org/protobuf/reflect/protoreflect"
)

// FrameHeader is the length of what precedes a gRPC message: a byte of flags, and the message's length.
const FrameHeader = 5

// Methods are the methods of a .proto file, by name.
type Methods map[string]protoreflect.MethodDescriptor

// ReadMethods reads the output of `fraiseql schema --format proto`.
func ReadMethods(ctx context.Context, file string) (Methods, error) {
	resolver := protocompile.WithStandardImports(&protocompile.SourceResolver{ImportPaths: []string{filepath.Dir(file)}})
	files, err := (&protocompile.Compiler{Resolver: resolver}).Compile(ctx, filepath.Base(file))
	if err != nil {
		return nil, err
	}
	all, services := Methods{}, files[0].Services()
	for i := range services.Len() {
		methods := services.Get(i).Methods()
		for j := range methods.Len() {
			all[string(methods.Get(j).Name())] = methods.Get(j)
		}
	}
	return all, nil
}

// A Handler serves a Service. A request's body is its variables, as JSON. POST /OPERATION answers with JSON, and
// POST /METHOD/OPERATION over HTTP/2 answers as that gRPC method does.
type Handler struct {
	Service
	Secret  []byte // verifies tokens
	Methods Methods

	tokens sync.Map // holds the claims of each token that has been verified
}

var buffers = sync.Pool{New: func() any { return new(bytes.Buffer) }}

func (h *Handler) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	in, out := buffers.Get().(*bytes.Buffer), buffers.Get().(*bytes.Buffer)
	defer buffers.Put(in)
	defer buffers.Put(out)
	in.Reset()
	out.Reset()
	if err := h.serve(w, r, in, out); err != nil {
		log.Print(err)
		http.Error(w, err.Error(), http.StatusInternalServerError)
	}
}

func (h *Handler) serve(w http.ResponseWriter, r *http.Request, in, out *bytes.Buffer) error {
	caller, err := h.authenticate(r)
	if err != nil {
		return err
	}
	if _, err := in.ReadFrom(r.Body); err != nil {
		return err
	}
	method, operation := path.Split(r.URL.Path)
	var e encoder
	grpc := r.ProtoMajor == 2
	if grpc {
		in.Next(FrameHeader)
		e = newProto(append(out.AvailableBuffer(), make([]byte, FrameHeader)...), h.Methods[path.Base(method)].Output())
	} else {
		e = newJSON(out.AvailableBuffer())
	}
	if err := h.run(Request{operation, in.Bytes(), caller, r.Header.Get("Idempotency-Key")}, e); err != nil {
		return err
	}
	answer := e.finish()
	*out = *bytes.NewBuffer(answer) // keep the array if it has grown
	if grpc {
		binary.BigEndian.PutUint32(answer[1:], uint32(len(answer)-FrameHeader))
		w.Header().Set("Content-Type", "application/grpc")
		w.Header().Set(http.TrailerPrefix+"Grpc-Status", "0")
	} else {
		w.Header().Set("Content-Type", "application/json")
		w.Header().Set("Content-Length", strconv.Itoa(len(answer)))
	}
	_, _ = w.Write(answer) // the client reports a broken connection
	return nil
}

type claims struct {
	jwt.RegisteredClaims
	Role   string `json:"role"`
	Tenant int    `json:"tenant_id"`
}

func (h *Handler) authenticate(r *http.Request) (Caller, error) {
	if !h.Auth {
		return Caller{}, nil
	}
	token := strings.TrimPrefix(r.Header.Get("Authorization"), "Bearer ")
	known, ok := h.tokens.Load(token)
	if !ok {
		parsed, err := jwt.ParseWithClaims(token, new(claims), func(*jwt.Token) (any, error) { return h.Secret, nil },
			jwt.WithValidMethods([]string{"HS256"}), jwt.WithExpirationRequired())
		if err != nil {
			return Caller{}, err
		}
		known = parsed.Claims
		h.tokens.Store(token, known)
	}
	c := known.(*claims)
	if c.Role != "shop_user" || time.Now().After(c.ExpiresAt.Time) {
		return Caller{}, errors.New("the token has expired, or has another role")
	}
	return Caller{c.Role, c.Subject, strconv.Itoa(c.Tenant)}, nil
}
