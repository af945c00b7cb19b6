/** The step of a request that is no rule's: reading its traces, or writing its result. */
export const READING = -1;

/** What a thread is computing. */
export interface Position {
  /** The request's id, or 0 if the thread is idle or its work belongs to no known request. */
  request: number;
  /** The index of a rule, or READING. */
  step: number;
}

const [REQUEST, STEP, MOVES] = [0, 1, 2];

/** A thread's position, in shared memory, so that the main thread can read it while the thread is blocked or dead. */
export class Progress {
  private readonly cells: Int32Array;

  constructor(readonly memory = new SharedArrayBuffer(12)) {
    this.cells = new Int32Array(memory);
  }

  get position(): Position {
    return { request: Atomics.load(this.cells, REQUEST), step: Atomics.load(this.cells, STEP) };
  }

  /** Changes whenever a step begins. */
  get moves(): number {
    return Atomics.load(this.cells, MOVES);
  }

  begin(request: number, step: number): void {
    Atomics.store(this.cells, REQUEST, request);
    Atomics.store(this.cells, STEP, step);
    Atomics.add(this.cells, MOVES, 1);
  }

  /** Begins the step, unless the thread is already in it. */
  enter(request: number, step: number): void {
    if (this.cells[REQUEST] !== request || this.cells[STEP] !== step) this.begin(request, step);
  }

  /** Begins a step that a message starts. It ends when the promises that the message settles have run. */
  resume({ request, step }: Position): void {
    this.begin(request, step);
    queueMicrotask(() => process.nextTick(() => this.begin(0, READING)));
  }
}
