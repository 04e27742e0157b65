import { ApolloClient, ApolloLink, HttpLink, InMemoryCache } from "@apollo/client";
import { ApolloProvider } from "@apollo/client/react";
import { CascadeLink, followCascades } from "@fraiseql-go/clients/apollo";
import { createClient } from "graphql-ws";
import { StrictMode } from "react";
import { createRoot } from "react-dom/client";
import { App } from "./App";

// CascadeLink applies what each of this page's mutations changed to the cache, and followCascades what anyone else did.
const client = new ApolloClient({
  cache: new InMemoryCache(),
  link: ApolloLink.from([new CascadeLink(), new HttpLink({ uri: "/graphql" })]),
});
followCascades(client, createClient({ url: `${location.origin.replace("http", "ws")}/graphql` }));

createRoot(document.getElementById("root") as HTMLElement).render(
  <StrictMode>
    <ApolloProvider client={client}>
      <App />
    </ApolloProvider>
  </StrictMode>,
);
