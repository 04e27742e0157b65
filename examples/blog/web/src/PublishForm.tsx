import { useId, useState, type SyntheticEvent } from "react";
import { Field } from "./Field";
import { CREATE_POST, type Author } from "./operations";
import { useAction } from "./useAction";

export function PublishForm({ authors }: { authors: Author[] }) {
  const id = useId();
  const [draft, setDraft] = useState({ authorId: authors[0]?.id ?? "", title: "", content: "" });
  const { run, failure, busy } = useAction(CREATE_POST);

  function edit({ target }: { target: { name: string; value: string } }) {
    setDraft({ ...draft, [target.name]: target.value });
  }

  async function publish(event: SyntheticEvent) {
    event.preventDefault();
    if (await run(draft)) setDraft((draft) => ({ ...draft, title: "", content: "" }));
  }

  // Nothing is checked here: the rules are declared on CreatePostInput.
  return (
    <form aria-label="New post" className="card" onSubmit={publish}>
      <div className="field">
        <label htmlFor={id}>Author</label>
        <select id={id} name="authorId" value={draft.authorId} onChange={edit}>
          {authors.map(({ id, name }) => <option key={id} value={id}>{name}</option>)}
        </select>
      </div>
      <Field label="Title" name="title" value={draft.title} onChange={edit} failure={failure} />
      <Field label="Content" name="content" as="textarea" rows={4} value={draft.content} onChange={edit} failure={failure} />
      {failure && <p role="alert" className="error">{failure.message}</p>}
      <button className="primary" disabled={busy}>Publish</button>
    </form>
  );
}
