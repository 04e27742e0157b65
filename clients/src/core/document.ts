// Import only types from graphql, because an application that uses urql may not have it installed.
import type { ArgumentNode, DocumentNode, ObjectFieldNode, SelectionNode, SelectionSetNode, ValueNode } from "graphql";
import { plainArguments, type Selection } from "./selection.js";
import { own, type Json } from "./values.js";

/** Returns the root fields of a document's operation. */
export function selectionsOf(document: DocumentNode, variables: Json = {}): Selection[] {
  const operation = document.definitions.find((node) => node.kind === "OperationDefinition");
  const fragments = document.definitions.filter((node) => node.kind === "FragmentDefinition");

  function valueOf(node: ValueNode): unknown {
    switch (node.kind) {
      case "Variable": {
        const name = node.name.value;
        const value = own(variables, name);
        const fallback = operation?.variableDefinitions?.find((d) => d.variable.name.value === name)?.defaultValue;
        return value === undefined && fallback ? valueOf(fallback) : value;
      }
      case "IntValue":
      case "FloatValue":
        return Number(node.value);
      case "NullValue":
        return null;
      case "ListValue":
        return node.values.map(valueOf);
      case "ObjectValue":
        return objectOf(node.fields);
      default:
        return "value" in node ? node.value : undefined;
    }
  }

  function objectOf(nodes: readonly (ArgumentNode | ObjectFieldNode)[] = []): Json {
    return Object.fromEntries(nodes.map((node) => [node.name.value, valueOf(node.value)]));
  }

  function isSkipped({ directives = [] }: SelectionNode): boolean {
    return directives.some(({ name, arguments: args }) =>
      name.value === "skip" ? objectOf(args).if : name.value === "include" && !objectOf(args).if,
    );
  }

  // `spread` lists the enclosing fragments, so that a fragment cycle reaches the server's validation instead of hanging
  // the client.
  function collect(set: SelectionSetNode, spread: string[], on?: string): Selection[] {
    return set.selections.flatMap((node): Selection[] => {
      if (isSkipped(node)) return [];
      if (node.kind === "InlineFragment")
        return collect(node.selectionSet, spread, node.typeCondition?.name.value ?? on);
      const name = node.name.value;
      if (node.kind === "FragmentSpread") {
        const fragment = spread.includes(name) ? undefined : fragments.find((f) => f.name.value === name);
        return fragment ? collect(fragment.selectionSet, [...spread, name], fragment.typeCondition.name.value) : [];
      }
      const args = plainArguments(objectOf(node.arguments));
      const children = node.selectionSet && collect(node.selectionSet, spread);
      const local = node.directives?.some((directive) => directive.name.value === "client");
      return [{ key: node.alias?.value ?? name, name, args, children, on, local }];
    });
  }

  return operation ? collect(operation.selectionSet, []) : [];
}
