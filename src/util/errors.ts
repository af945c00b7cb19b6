/** Something a user sent or wrote is wrong. The message names the cause and the fix, and is safe to show them. */
export class InputError extends Error {
  override name = "InputError";

  constructor(
    /** Stable, for programs to branch on. */
    readonly code: string,
    message: string,
    options?: ErrorOptions,
  ) {
    super(message, options);
  }
}

export const messageOf = (error: unknown): string => (error instanceof Error ? error.message : String(error));
