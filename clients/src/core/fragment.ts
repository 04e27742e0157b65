import type { DocumentNode } from "graphql";

/** A fragment of fields without selections. Each argument takes the variable of its own name. */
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
  // The kinds are an enum in graphql, which is not there to import for every library.
  return { kind: "Document", definitions: [fragment] } as unknown as DocumentNode;
}
