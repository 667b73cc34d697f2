// Requests to the server.

export const address = (route, query = {}) => `page/${route}?${new URLSearchParams(query)}`;

export async function ask(method, route, { body, file, headers, ...query } = {}) {
  const json = body && { "content-type": "application/json" };
  const request = { method, body: file ?? JSON.stringify(body), headers: { ...json, ...headers } };
  let response;
  try {
    response = await fetch(address(route, query), request);
  } catch {
    throw failure(
      "The server does not answer. Start `firmgrid serve` again: saved work is kept.",
      -1,
    );
  }
  const answer = await response
    .json()
    .catch(() => ({ error: "The server failed. See its terminal." }));
  if (!response.ok) throw failure(answer.error, response.status, answer.key);
  return answer;
}

export const failure = (message, status, key) => Object.assign(new Error(message), { status, key });

/** What does not change while the server runs: the forms, the zones and the examples. */
export const setup = {};

export async function upload(file) {
  if (file.size > setup.upload_bytes) {
    const limit = `${setup.upload_bytes / 1e6} MB`;
    throw failure(`${file.name}: is past the limit of ${limit}. Export a shorter period.`, 413);
  }
  return (await ask("PUT", "upload", { name: file.name, file })).name;
}
