import type { Notice } from "../../../store/alerts/notice-queue.js";

/** The request body that one type of webhook expects. */
export interface WebhookFormat {
  /** Whether the webhook at this URL expects this format. */
  matches(url: string): boolean;
  /** The notice as JSON. `publicUrl` is the base for links to the web app. */
  body(notice: Notice, publicUrl: string): string;
}
