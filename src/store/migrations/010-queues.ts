export const queues = (): string[] => [];
