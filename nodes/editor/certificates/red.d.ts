// What the Certificates dialog uses of Node-RED's editor, beyond the shared declarations.
declare namespace Editor {
  interface Api {
    keyboard: { disable(): void; enable(): void };
  }
}

interface JQuery {
  dialog(optionsOrMethod: object | 'close' | 'destroy'): this;
}
