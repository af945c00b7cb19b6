type HrTime = readonly [seconds: number, nanoseconds: number];

/** The fields read from the OpenTelemetry SDK's `ReadableSpan`, 1.x or 2.x. Declared here so that any SDK copy fits. */
export interface SdkSpan {
  name: string;
  kind: number;
  spanContext(): { traceId: string; spanId: string };
  /** 2.x. */
  parentSpanContext?: { spanId: string; isRemote?: boolean } | undefined;
  /** 1.x. */
  parentSpanId?: string | undefined;
  startTime: HrTime;
  endTime: HrTime;
  status: { code: number; message?: string | undefined };
  attributes: object;
  events: readonly { name: string; time: HrTime; attributes?: object | undefined }[];
  links: readonly { context: { traceId: string; spanId: string }; attributes?: object | undefined }[];
  resource: { attributes: object };
  /** 2.x. */
  instrumentationScope?: { name: string };
  /** 1.x. */
  instrumentationLibrary?: { name: string };
  droppedAttributesCount?: number;
  droppedEventsCount?: number;
}
