// Verifies a webhook with the library of Standard Webhooks, under each of some secrets.
import { Webhook } from "standardwebhooks";
import { answer } from "./stdio.mjs";

await answer(({ body, headers, secrets }) =>
  secrets.map((secret) => {
    try {
      return new Webhook(secret).verify(body, headers).data.text;
    } catch (error) {
      return error.name;
    }
  }),
);
