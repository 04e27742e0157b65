import type { ConcreteRequest, Variables } from "relay-runtime";
import { plainArguments, type Selection } from "../core/selection.js";
import type { Json } from "../core/values.js";
import { keyIn } from "./ids.js";

// The parts of relay-compiler's output that are read here. Relay's own types do not discriminate by kind.
interface Node {
  kind: string;
  name: string;
  alias?: string | null;
  args?: Argument[] | null;
  selections?: Node[];
  concreteType?: string | null;
  type?: string;
  condition?: string;
  passingValue?: boolean;
  fragment?: Node;
}

type Argument = { name: string } & (
  | { kind: "Literal"; value: unknown }
  | { kind: "Variable"; variableName: string }
  | { kind: "ObjectValue"; fields: Argument[] }
  | { kind: "ListValue"; items: (Argument | null)[] }
);

/** Returns the root fields of a compiled operation. */
export function selectionsOf(request: ConcreteRequest, variables: Variables): Selection[] {
  return collect(request.operation as unknown as Node, variables, {});
}

function collect({ selections = [] }: Node, variables: Json, within: Pick<Selection, "on" | "local">): Selection[] {
  return selections.flatMap((node): Selection[] => {
    switch (node.kind) {
      case "ScalarField":
      case "LinkedField": {
        const args = plainArguments(objectOf(node.args, variables));
        const children = node.selections && collect(node, variables, { local: within.local });
        return [
          {
            ...within,
            key: node.alias ?? node.name,
            name: node.name,
            args,
            children,
            type: node.concreteType ?? undefined,
            toId: node.name === "nodeId" ? keyIn : undefined,
          },
        ];
      }
      case "Condition":
        return Boolean(variables[node.condition ?? ""]) === node.passingValue ? collect(node, variables, within) : [];
      case "InlineFragment":
        return collect(node, variables, { ...within, on: node.type });
      case "ClientExtension":
        return collect(node, variables, { ...within, local: true });
      case "FragmentSpread":
        return collect(node.fragment ?? node, { ...variables, ...objectOf(node.args, variables) }, within);
      default:
        return collect(node, variables, within);
    }
  });
}

function objectOf(args: Argument[] | null | undefined, variables: Json): Json {
  return Object.fromEntries((args ?? []).map((arg) => [arg.name, valueOf(arg, variables)]));
}

function valueOf(arg: Argument, variables: Json): unknown {
  switch (arg.kind) {
    case "Literal":
      return arg.value;
    case "Variable":
      return variables[arg.variableName];
    case "ObjectValue":
      return objectOf(arg.fields, variables);
    case "ListValue":
      return arg.items.map((item) => item && valueOf(item, variables));
  }
}
