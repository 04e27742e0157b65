import { useRef, useState, type SyntheticEvent } from "react";
import { Field } from "./Field";
import { DELETE_POST, RENAME_POST, type Post } from "./operations";
import { useAction } from "./useAction";

const dates = new Intl.DateTimeFormat(undefined, { dateStyle: "medium" });

export function PostCard({ post }: { post: Post }) {
  const [renaming, setRenaming] = useState(false);
  const renameButton = useRef<HTMLButtonElement>(null);
  const { run: remove, failure, busy } = useAction(DELETE_POST);

  function stopRenaming() {
    setRenaming(false);
    renameButton.current?.focus(); // or a keyboard user would lose their place with the form
  }

  return (
    <article aria-label={post.title} className="card">
      {renaming ? <RenameForm post={post} onClose={stopRenaming} /> : <h3>{post.title}</h3>}
      <p className="content">{post.content}</p>
      <footer>
        <span className="quiet">
          {post.author.name} · <time dateTime={post.createdAt}>{dates.format(new Date(post.createdAt))}</time>
        </span>
        <button ref={renameButton} aria-label={`Rename ${post.title}`} aria-expanded={renaming} onClick={() => setRenaming(!renaming)}>
          Rename
        </button>
        <button aria-label={`Delete ${post.title}`} disabled={busy} onClick={() => remove({ id: post.id })}>
          Delete
        </button>
      </footer>
      {failure && <p role="alert" className="error">{failure.message}</p>}
    </article>
  );
}

function RenameForm({ post, onClose }: { post: Post; onClose: () => void }) {
  const [title, setTitle] = useState(post.title);
  const { run, failure, busy } = useAction(RENAME_POST);

  async function save(event: SyntheticEvent) {
    event.preventDefault();
    if (await run({ id: post.id, title })) onClose();
  }

  return (
    <form onSubmit={save} onKeyDown={({ key }) => key === "Escape" && onClose()}>
      <Field label="New title" name="title" autoFocus value={title} onChange={({ target }) => setTitle(target.value)} failure={failure} />
      {failure && <p role="alert" className="error">{failure.message}</p>}
      <div className="buttons">
        <button className="primary" disabled={busy}>Save</button>
        <button type="button" onClick={onClose}>Cancel</button>
      </div>
    </form>
  );
}
