import { useId, type ComponentProps } from "react";
import type { Failure } from "./operations";

type Props = ComponentProps<"input"> & ComponentProps<"textarea"> & {
  as?: "input" | "textarea";
  label: string;
  failure: Failure | undefined;
};

/** A labelled control that shows the gateway's error for the field of its name. */
export function Field({ as: Control = "input", label, failure, ...props }: Props) {
  const id = useId();
  const error = failure?.errors.find(({ field }) => field?.split(".").at(-1) === props.name); // a path such as input.title
  return (
    <div className="field">
      <label htmlFor={id}>{label}</label>
      <Control id={id} aria-invalid={error && true} aria-describedby={error && `${id}-error`} {...props} />
      {error && <p id={`${id}-error`} className="error">{label} {error.message}</p>}
    </div>
  );
}
