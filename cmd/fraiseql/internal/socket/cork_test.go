package socket

import (
	"bytes"
	"io"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"strconv"
	"testing"
)

func corkedServer(t *testing.T, handler http.HandlerFunc) *httptest.Server {
	server := httptest.NewUnstartedServer(handler)
	server.Listener = Corked(server.Config, server.Listener)
	server.Start()
	t.Cleanup(server.Close)
	return server
}

func TestCorkedResponsesArriveWhole(t *testing.T) {
	data := make([]byte, 2*corkTo+2)
	_, _ = rand.NewChaCha8([32]byte{}).Read(data)
	server := corkedServer(t, func(w http.ResponseWriter, r *http.Request) {
		n, _ := strconv.Atoi(r.FormValue("n"))
		if r.FormValue("sized") == "true" {
			w.Header().Set("Content-Length", strconv.Itoa(2*n+1))
		}
		for _, part := range [][]byte{data[:n], data[n : n+1], data[n+1 : 2*n+1]} {
			_, _ = w.Write(part)
		}
	})
	for _, n := range []int{0, corkFrom - 1, corkFrom, 4096, corkTo, 1} {
		for _, sized := range []string{"true", "false"} {
			res, err := server.Client().Get(server.URL + "?sized=" + sized + "&n=" + strconv.Itoa(n))
			if err != nil {
				t.Fatal(err)
			}
			got, err := io.ReadAll(res.Body)
			res.Body.Close()
			if err != nil || !bytes.Equal(got, data[:2*n+1]) {
				t.Errorf("parts of %d bytes, sized %s: got %d bytes, and %v", n, sized, len(got), err)
			}
		}
	}
}

func TestACorkedStreamHoldsNothingBack(t *testing.T) {
	for _, n := range []int{10, corkFrom} {
		server := corkedServer(t, func(w http.ResponseWriter, r *http.Request) {
			_, _ = w.Write(make([]byte, n))
			w.(http.Flusher).Flush()
			<-r.Context().Done()
		})
		res, err := server.Client().Get(server.URL)
		if err != nil {
			t.Fatal(err)
		}
		if _, err := io.ReadFull(res.Body, make([]byte, n)); err != nil {
			t.Error(err)
		}
		res.Body.Close()
	}
}
