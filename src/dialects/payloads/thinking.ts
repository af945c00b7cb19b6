const OPENING = /^\s*(?:<(think|thinking|thought|reasoning)>|\[(THINK)\])/;
/** A chat template may put the opening tag in the prompt, so that the reply has only the closing one, on its own line. */
const LONE_CLOSING = /(?:^|\n)<\/think>[ \t]*(?:\n|$)/;

/** A reply without the reasoning that some models write in front of it. Unclosed reasoning leaves no reply. */
export function withoutThinking(reply: string): string {
  const opening = OPENING.exec(reply);
  if (!opening) {
    const closing = reply.includes("</think>") && !reply.includes("<think>") ? LONE_CLOSING.exec(reply) : null;
    return closing ? reply.slice(closing.index + closing[0].length).trimStart() : reply;
  }
  const closing = opening[1] ? `</${opening[1]}>` : "[/THINK]";
  const end = reply.indexOf(closing);
  return end === -1 ? "" : reply.slice(end + closing.length).trimStart();
}
