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
  "source",
  "data",
  "url",
  "uri",
];

/** `image`, `audio`, `video` or `file` for a part that holds such content, in any provider's shape. */
export function attachmentKind(part: ValueMap): string | undefined {
  const typed = typeof part.type === "string" ? TYPE.exec(part.type)?.[1] : undefined;
  const holder = part.type === undefined ? HOLDER_KEYS.find((key) => isMap(part[key])) : undefined;
  if (
    holder === undefined
      ? typed === undefined || firstField(part, CONTENT_KEYS) === undefined
      : Object.keys(part).length > 2
  )
    return undefined;
  const mediaType = firstField(part, MEDIA_TYPE_KEYS) ?? firstField(field(part, holder ?? ""), MEDIA_TYPE_KEYS);
  return (
    /image|audio|video/.exec(`${typed} ${holder} ${typeof mediaType === "string" ? mediaType : ""}`)?.[0] ?? "file"
  );
}

/** The kinds of attachment in a tool's result, or undefined if it has none. */
export function attachmentsIn(result: Value | undefined): string[] | undefined {
  const blocks = field(result, "content") ?? result;
  const kinds = (Array.isArray(blocks) ? blocks : [blocks]).flatMap(
    (block) => (isMap(block) && attachmentKind(block)) || [],
  );
  return kinds.length > 0 ? kinds : undefined;
}
