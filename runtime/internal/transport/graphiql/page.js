const { React, ReactDOM, GraphiQL } = window;
const container = document.getElementById("graphiql");

// GraphiQL's dialogs add a style element, and look here for its nonce.
window.__webpack_nonce__ = document.querySelector("script[nonce]").nonce;

/** Displays SQL and plans. It is set only while the Explain pane is open, and only then do requests ask for them. */
let showExplained;

const accept = "application/graphql-response+json, application/json, text/event-stream";

/** Iterates over a subscription's results. An async generator would not do, because it cannot be stopped while it waits. */
function events(body) {
  const reader = body.pipeThrough(new TextDecoderStream()).getReader();
  let text = "";
  const results = {
    [Symbol.asyncIterator]: () => results,
    async next() {
      for (;;) {
        const event = /(?:^|\n)data: ([^\n]*)\n/.exec(text);
        if (event) {
          text = text.slice(event.index + event[0].length);
          return { value: JSON.parse(event[1]) };
        }
        const { done, value } = await reader.read();
        if (done) return { done };
        text += value;
      }
    },
    return: () => reader.cancel().then(() => ({ done: true })),
  };
  return results;
}

async function fetcher(request, { headers } = {}) {
  const show = request.operationName === "IntrospectionQuery" ? undefined : showExplained;
  const sent = new Headers({ "Content-Type": "application/json", Accept: accept });
  for (const [name, value] of Object.entries(headers ?? {})) sent.set(name, value);
  const body = JSON.stringify(show ? { ...request, extensions: { explain: true } } : request);
  const response = await fetch(container.dataset.endpoint, { method: "POST", headers: sent, body });
  if (response.headers.get("Content-Type")?.startsWith("text/event-stream")) return events(response.body);
  const reply = await response.json().catch(() => ({
    errors: [{ message: `${response.url} answered with status ${response.status} and no GraphQL response` }],
  }));
  if (!show) return reply;
  const { extensions: { explain, ...others } = {}, ...result } = reply;
  show({ statements: explain, failed: Boolean(reply.errors) });
  return Object.keys(others).length > 0 ? { ...result, extensions: others } : result;
}

/** Removes headers from GraphiQL's history, which would store them, tokens included, even when configured not to. */
const storage = {
  length: 0,
  getItem: (key) => localStorage.getItem(key),
  removeItem: (key) => localStorage.removeItem(key),
  setItem(key, text) {
    const isHistory = key === "graphiql:queries" || key === "graphiql:favorites";
    const withoutHeaders = (name, value) => (name === "headers" ? undefined : value);
    localStorage.setItem(key, isHistory ? JSON.stringify(JSON.parse(text), withoutHeaders) : text);
  },
  clear() {
    for (const key of Object.keys(localStorage)) if (key.startsWith("graphiql:")) localStorage.removeItem(key);
  },
};

function Explain() {
  const h = React.createElement;
  const [last, setLast] = React.useState();
  React.useEffect(() => {
    showExplained = setLast;
    return () => (showExplained = undefined);
  }, []);
  const statements = (last?.statements ?? []).map(({ sql, plan }, i) =>
    h(
      "div",
      { key: i },
      h("h3", null, `Statement ${i + 1}`),
      h("pre", { className: "sql" }, sql),
      plan && h("h3", null, "Plan"),
      plan && h("pre", { className: "plan" }, plan),
    ),
  );
  return h(
    "section",
    { className: "explain", "aria-label": "Explain" },
    h("h2", null, "Explain"),
    statements.length > 0 ? statements : h("p", null, whyNoStatements(last)),
  );
}

function whyNoStatements(last) {
  if (!last) return "Run an operation while this pane is open to see its SQL and plans.";
  if (last.failed) return "No SQL was reported. The response has the reason.";
  return "No SQL was reported. Either none was run, or the server does not allow explain: set explain = true under [server].";
}

function ExplainIcon() {
  const shape = "M4 6c0-4 16-4 16 0s-16 4-16 0v12c0 4 16 4 16 0V6M4 12c0 4 16 4 16 0";
  const outline = { viewBox: "0 0 24 24", fill: "none", stroke: "currentColor", strokeWidth: 1.5 };
  return React.createElement("svg", outline, React.createElement("path", { d: shape }));
}

if (React && ReactDOM && GraphiQL) {
  const plugins = [{ title: "Explain", icon: ExplainIcon, content: Explain }];
  ReactDOM.createRoot(container).render(
    React.createElement(GraphiQL, { fetcher, plugins, storage, defaultEditorToolsVisibility: true, inputValueDeprecation: true }),
  );
} else {
  container.firstChild.textContent =
    "GraphiQL's scripts could not be loaded, or failed their integrity check. Where the CDN is out of reach, set graphiql_assets under [server].";
}
