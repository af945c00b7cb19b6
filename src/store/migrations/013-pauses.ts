export const pauses = (): string[] => [];
