import type { DocumentNode } from "graphql";

/** Builds a fragment that selects scalar fields. Each argument takes the variable of the same name. */
export function leafFragment(typename: string, fields: string[], args: string[] = []): DocumentNode {
  const name = (value: string) => ({ kind: "Name", value });
  const selections = fields.map((field) => ({
    kind: "Field",
    name: name(field),
    arguments: args.map((arg) => ({ kind: "Argument", name: name(arg), value: { kind: "Variable", name: name(arg) } })),
  }));
  const fragment = {
    kind: "FragmentDefinition",
    name: name("Cascade"),
    typeCondition: { kind: "NamedType", name: name(typename) },
    selectionSet: { kind: "SelectionSet", selections },
  };
  // The cast avoids importing the Kind enum from graphql, which an application that uses urql may not have.
  return { kind: "Document", definitions: [fragment] } as unknown as DocumentNode;
}
