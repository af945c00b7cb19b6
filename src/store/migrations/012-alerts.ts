export const alerts = (): string[] => [];
