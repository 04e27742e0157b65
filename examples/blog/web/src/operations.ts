import { gql, type TypedDocumentNode } from "@apollo/client";

export interface Author {
  id: string;
  name: string;
  postCount: number;
}

export interface Post {
  id: string;
  title: string;
  content: string;
  createdAt: string;
  author: { id: string; name: string };
}

export interface Failure {
  message: string | null;
  errors: { field: string | null; message: string | null }[];
}

export interface Outcome {
  result: ({ __typename: "MutationError" } & Failure) | { __typename: `${string}Success` };
}

export const AUTHORS: TypedDocumentNode<{ users: Author[] }> = gql`
  query Authors {
    users(orderBy: [{ name: ASC }]) { id name postCount }
  }
`;

export const POSTS: TypedDocumentNode<{ posts: Post[] }> = gql`
  query Posts {
    posts(orderBy: [{ createdAt: DESC }]) { id title content createdAt author { id name } }
  }
`;

// The mutations select nothing but their failure. What a success changed arrives in its cascade.
const FAILURE = gql`
  fragment Failure on MutationError { message errors { field message } }
`;

export const CREATE_POST: TypedDocumentNode<Outcome, { authorId: string; title: string; content: string }> = gql`
  mutation CreatePost($authorId: ID!, $title: String!, $content: String!) {
    result: createPost(input: { authorId: $authorId, title: $title, content: $content }) { ...Failure }
  }
  ${FAILURE}
`;

export const RENAME_POST: TypedDocumentNode<Outcome, { id: string; title: string }> = gql`
  mutation RenamePost($id: ID!, $title: String!) {
    result: updatePost(id: $id, input: { title: $title }) { ...Failure }
  }
  ${FAILURE}
`;

export const DELETE_POST: TypedDocumentNode<Outcome, { id: string }> = gql`
  mutation DeletePost($id: ID!) {
    result: deletePost(id: $id) { ...Failure }
  }
  ${FAILURE}
`;
