import { ApolloClient, ApolloLink, HttpLink, InMemoryCache } from "@apollo/client";
import { ApolloProvider } from "@apollo/client/react";
import { CascadeLink } from "@fraiseql-go/clients/apollo";
import { StrictMode } from "react";
import { createRoot } from "react-dom/client";
import { App } from "./App";

// CascadeLink is all that keeps the page current: it applies what each mutation changed to the cache.
const client = new ApolloClient({
  cache: new InMemoryCache(),
  link: ApolloLink.from([new CascadeLink(), new HttpLink({ uri: "/graphql" })]),
});

createRoot(document.getElementById("root") as HTMLElement).render(
  <StrictMode>
    <ApolloProvider client={client}>
      <App />
    </ApolloProvider>
  </StrictMode>,
);
