// The preset for the order service of bench/features. Each request runs with the role and the claims of its token.
import { createHmac, timingSafeEqual } from "node:crypto";

import { preset as blog } from "./preset.js";

const verified = new Map(); // the other servers also verify a token only once

function verify(token) {
  const [header, payload, signature] = token.split(".");
  const expected = createHmac("sha256", process.env.JWT_SECRET).update(`${header}.${payload}`).digest();
  if (!timingSafeEqual(expected, Buffer.from(signature, "base64url"))) {
    throw new Error("the token's signature is wrong");
  }
  const claims = JSON.parse(Buffer.from(payload, "base64url"));
  verified.set(token, claims);
  return claims;
}

function context({ node }) {
  const token = node.req.headers.authorization.slice("Bearer ".length);
  const { role, sub, tenant_id, exp } = verified.get(token) ?? verify(token);
  if (role !== "shop_user" || exp < Date.now() / 1000) {
    throw new Error("the token has expired, or has another role");
  }
  return { pgSettings: { role, "jwt.claims.sub": sub, "jwt.claims.tenant_id": String(tenant_id) } };
}

export const preset = {
  ...blog,
  plugins: [],
  schema: { defaultBehavior: "+connection +list" },
  grafserv: { ...blog.grafserv, maxRequestLength: 1 << 20 },
  grafast: { context },
};
