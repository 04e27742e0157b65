import { useQuery } from "@apollo/client/react";
import { AUTHORS, POSTS } from "./operations";
import { PostCard } from "./PostCard";
import { PublishForm } from "./PublishForm";
import { explain } from "./useAction";

export function App() {
  const authorsQuery = useQuery(AUTHORS);
  const postsQuery = useQuery(POSTS);
  const authors = authorsQuery.data?.users;
  const posts = postsQuery.data?.posts;
  const error = authorsQuery.error ?? postsQuery.error;

  return (
    <main>
      <h1>fraiseql blog</h1>
      {error && <p role="alert" className="card error">{explain(error)} <a href="/">Reload</a></p>}
      {!error && !(authors && posts) && <p role="status" className="quiet">Loading…</p>}

      {authors && posts && (
        <div className="columns">
          <div>
            <h2 id="authors">Authors</h2>
            <ul aria-labelledby="authors" className="card authors">
              {authors.map(({ id, name, postCount }) => (
                <li key={id}>
                  {name} <span className="quiet">{postCount} {postCount === 1 ? "post" : "posts"}</span>
                </li>
              ))}
            </ul>
            <h2>New post</h2>
            <PublishForm authors={authors} />
          </div>
          <div>
            <h2>Posts</h2>
            {posts.length === 0 && <p className="card quiet">No posts yet.</p>}
            {posts.map((post) => <PostCard key={post.id} post={post} />)}
          </div>
        </div>
      )}
    </main>
  );
}
