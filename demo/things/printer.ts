import { HostedThing } from '../../src/host/hosted-thing';
import type { DemoThing } from './demo-thing';

interface PrintJob {
  readonly document: string;
  readonly pages: number;
}

const JOB = {
  type: 'object',
  properties: {
    document: { title: 'Document', type: 'string', maxLength: 100, default: 'Test page' },
    pages: { title: 'Pages', type: 'integer', minimum: 1, maximum: 100, default: 5 },
  },
  required: ['pages'],
};

export function createPrinter(): DemoThing {
  const thing = new HostedThing({
    slug: 'printer',
    id: 'urn:thingwire:demo:printer',
    title: 'Demo Printer',
    annotations: { description: 'Prints a page a second. Its jobs can be queried and cancelled.' },
  });
  /** By invocation id, in the order of printing. */
  const queue = new Map<string, { job: PrintJob; printed: number }>();
  let pagesPrinted = 0;

  const showState = (): void => {
    thing.setProperty('state', queue.size > 0 ? 'printing' : 'idle');
    thing.setProperty('pagesPrinted', pagesPrinted);
  };
  const dropJob = (id: string): void => {
    queue.delete(id);
    showState();
  };

  const state = { title: 'State', type: 'string', enum: ['idle', 'printing'], readOnly: true };
  thing.add({ kind: 'property', name: 'state', schema: state });
  const counter = { title: 'Pages printed', type: 'integer', minimum: 0, readOnly: true };
  thing.add({ kind: 'property', name: 'pagesPrinted', schema: counter });
  thing.add({ kind: 'event', name: 'jobFinished', annotations: { title: 'Job finished' }, data: JOB });
  thing.add({
    kind: 'action',
    name: 'print',
    annotations: { title: 'Print', description: 'Jobs are printed one after another.' },
    input: JOB,
    output: JOB,
    synchronous: false,
    timeout: 3_600_000,
    onInvoke: (id, input) => {
      const { document = JOB.properties.document.default, pages } = input as Partial<PrintJob> &
        Pick<PrintJob, 'pages'>;
      queue.set(id, { job: { document, pages }, printed: 0 });
      showState();
    },
    onCancel: dropJob,
    onTimeout: dropJob,
  });
  showState();

  const tick = (): void => {
    const [current] = queue;
    if (!current) return;
    const [id, progress] = current;
    pagesPrinted++;
    if (++progress.printed < progress.job.pages) return showState();
    dropJob(id);
    thing.invocations.complete(id, progress.job);
    thing.emitEvent('jobFinished', progress.job);
  };
  return { thing, tick };
}
