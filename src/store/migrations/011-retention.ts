export const retention = (): string[] => [];
