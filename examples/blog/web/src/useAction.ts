import { CombinedGraphQLErrors, type ErrorLike, type OperationVariables, type TypedDocumentNode } from "@apollo/client";
import { useMutation } from "@apollo/client/react";
import type { Failure, Outcome } from "./operations";

/** Like `useMutation`, with one `failure` for a MutationError and for a request that failed. `run` tells of success. */
export function useAction<Variables extends OperationVariables>(mutation: TypedDocumentNode<Outcome, Variables>) {
  const [mutate, { data, error, loading }] = useMutation<Outcome, OperationVariables>(mutation, { errorPolicy: "all" });

  async function run(variables: Variables): Promise<boolean> {
    const { data } = await mutate({ variables });
    return data?.result.__typename.endsWith("Success") ?? false;
  }

  let failure: Failure | undefined;
  if (error) failure = { message: explain(error), errors: [] };
  else if (data?.result.__typename === "MutationError") failure = data.result;
  if (failure?.errors.length) failure = { ...failure, message: "Correct the marked fields." };
  return { run, failure, busy: loading };
}

export function explain(error: ErrorLike): string {
  return CombinedGraphQLErrors.is(error) ? error.message : "The gateway does not answer. Is fraiseql running?";
}
