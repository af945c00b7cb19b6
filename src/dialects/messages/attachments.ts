import { field, isMap, type Value, type ValueMap } from "../../util/value.js";
import { firstField } from "../payloads/fields.js";

const TYPE =
  /^(?:input_|output_)?(image|audio|video|file|document|blob|uri|binary|media)(?:[_-](?:url|data|file|id))?$/;
/** Parts without a `type` name their kind by their only key. */
const HOLDER_KEYS = [
  "inlineData",
  "inline_data",
  "fileData",
  "file_data",
  "image",
  "document",
  "video",
  "audio",
  "media",
];
const MEDIA_TYPE_KEYS = ["modality", "mime_type", "mimeType", "mediaType", "media_type", "contentType"];
const CONTENT_KEYS = [
  ...HOLDER_KEYS,
  ...MEDIA_TYPE_KEYS,
  "image_url",
  "input_audio",
  "audio_url",
  "video_url",
  "file",
  "file_id",
  "file_url",
  "file_data",
  "document_url",
  "base64",
  "source",
  "data",
  "url",
  "uri",
];

function kindOf(part: ValueMap, word: string): string {
  const mediaType = firstField(part, MEDIA_TYPE_KEYS) ?? firstField(field(part, word), MEDIA_TYPE_KEYS);
  return /image|audio|video/.exec(`${word} ${typeof mediaType === "string" ? mediaType : ""}`)?.[0] ?? "file";
}

const wordIn = (type: Value | undefined): string | undefined =>
  typeof type === "string" ? TYPE.exec(type)?.[1] : undefined;

/**
 * `image`, `audio`, `video` or `file` for a part that holds such content, in any provider's shape.
 * Data can look alike, such as `{type: "file", name}` in a folder's listing, so the type alone is not enough.
 */
export function attachmentKind(part: ValueMap): string | undefined {
  const word = part.type === undefined ? HOLDER_KEYS.find((key) => isMap(part[key])) : wordIn(part.type);
  if (word === undefined) return undefined;
  // Python's `model_dump` writes every unset field as null.
  const fields = Object.values(part).filter((value) => value !== null).length;
  const holdsContent =
    part.type === undefined ? fields <= 2 : fields === 1 || firstField(part, CONTENT_KEYS) !== undefined;
  return holdsContent ? kindOf(part, word) : undefined;
}

/** For what is known to be a part of a message, its type is enough: an instrumentation may have removed the data. */
export function declaredAttachment(part: ValueMap): { attachment: string } | undefined {
  const word = wordIn(part.type ?? part.block_type ?? part.kind) ?? HOLDER_KEYS.find((key) => isMap(part[key]));
  return word === undefined ? undefined : { attachment: kindOf(part, word) };
}

/** What a message holds beside its content: OpenAI's audio, Ollama's images, the Assistants API's and the AI SDK's files. */
export function attachmentsBeside(message: ValueMap): { attachment: string }[] {
  const listed = (list: Value | undefined, word: string) =>
    Array.isArray(list) ? list.map((item) => ({ attachment: isMap(item) ? kindOf(item, word) : word })) : [];
  return [
    ...(isMap(message.audio) ? [{ attachment: "audio" }] : []),
    ...listed(message.images, "image"),
    ...listed(message.attachments ?? message.experimental_attachments, "file"),
  ];
}

/** The kinds of attachment in a tool's result, or undefined if it has none. */
export function attachmentsIn(result: Value | undefined): string[] | undefined {
  const blocks = field(result, "content") ?? result;
  const kinds = (Array.isArray(blocks) ? blocks : [blocks]).flatMap(
    (block) => (isMap(block) && attachmentKind(block)) || [],
  );
  return kinds.length > 0 ? kinds : undefined;
}
