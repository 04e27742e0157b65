package main

import (
	"bytes"
	"context"
	"log"
	"net/http"
	"strconv"
	"sync"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"
)

var (
	buffers     = sync.Pool{New: func() any { return new(bytes.Buffer) }}
	contentType = []string{"application/json"}
)

type handler struct{ pool *pgxpool.Pool }

func (h handler) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	route := routes[r.URL.Path]
	if route == nil {
		http.NotFound(w, r)
		return
	}
	var params [][]byte
	if route.params != nil {
		params = route.params(r)
	}
	buf := buffers.Get().(*bytes.Buffer)
	defer buffers.Put(buf)
	buf.Reset()
	if err := h.query(buf, r.URL.Path, route, params); err != nil {
		log.Print(err)
		http.Error(w, err.Error(), http.StatusInternalServerError)
		return
	}
	w.Header()["Content-Type"] = contentType
	w.Header()["Content-Length"] = []string{strconv.Itoa(buf.Len())}
	_, _ = w.Write(buf.Bytes())
}

func (h handler) query(buf *bytes.Buffer, name string, route *route, params [][]byte) error {
	ctx := context.Background() // pgx would spend time watching a context that can be cancelled
	conn, err := h.pool.Acquire(ctx)
	if err != nil {
		return err
	}
	defer conn.Release()
	statement, err := conn.Conn().Prepare(ctx, name, route.sql) // a map look-up after the first time
	if err != nil {
		return err
	}

	rows := conn.Conn().PgConn().ExecStatement(ctx, statement, params, nil, nil)
	buf.WriteString(route.open)
	count := 0
	for ; rows.NextRow(); count++ {
		if count > 0 {
			buf.WriteByte(',')
		}
		writeRow(buf, route, rows.Values())
	}
	buf.WriteString(route.close)
	_, err = rows.Close()
	if err == nil && count == 0 {
		return pgx.ErrNoRows
	}
	return err
}
