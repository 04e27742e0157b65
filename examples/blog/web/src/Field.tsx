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
  const error = failure?.errors.find(({ field }) => field === props.name);
  return (
    <div className="field">
      <label htmlFor={id}>{label}</label>
      <Control id={id} aria-invalid={error && true} aria-describedby={error && `${id}-error`} {...props} />
      {error && <p id={`${id}-error`} className="error">{error.message}</p>}
    </div>
  );
}
