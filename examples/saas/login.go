package main

import (
	"encoding/json"
	"net"
	"net/http"

	"github.com/fraiseql-go/fraiseql/runtime"
)

// login is one of the program's own routes. It runs a GraphQL operation in process.
func login(api *runtime.Handler) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		r.Body = http.MaxBytesReader(w, r.Body, 4<<10)
		email, password := r.PostFormValue("email"), r.PostFormValue("password")
		if email == "" || password == "" {
			http.Error(w, "send a form of at most 4 KiB, with email and password", http.StatusBadRequest)
			return
		}
		// Without an ID all logins would share one rate, and one client could keep everyone out.
		address, _, _ := net.SplitHostPort(r.RemoteAddr)
		response := api.Execute(r.Context(), runtime.Request{
			Query:     `mutation($email: String!, $password: String!) { token: login(email: $email, password: $password) }`,
			Variables: map[string]string{"email": email, "password": password},
			Caller:    &runtime.Caller{ID: "login from " + address},
		})
		var data struct{ Token string }
		switch {
		case response.Errors != nil:
			http.Error(w, response.Errors[0].Message, statusOf(response.Errors[0]))
		case json.Unmarshal(response.Data, &data) != nil || data.Token == "":
			http.Error(w, "the address or the password is wrong", http.StatusUnauthorized)
		default:
			_, _ = w.Write([]byte(data.Token))
		}
	}
}

func statusOf(err *runtime.Error) int {
	switch err.Code {
	case "BAD_REQUEST", "BAD_USER_INPUT":
		return http.StatusBadRequest
	case "RATE_LIMITED":
		return http.StatusTooManyRequests
	}
	return http.StatusServiceUnavailable
}
