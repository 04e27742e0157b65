// Each script reads one JSON value and writes another. The Go tests check the result.
import { stdin, stdout } from "node:process";
import { json } from "node:stream/consumers";

export async function answer(compute) {
  stdout.write(JSON.stringify(await compute(await json(stdin))));
}
