// node-opcua, which takes over a second to load. Only files that are loaded on first use import this.
import { setErrorLogger, setWarningLogger } from 'node-opcua-client';

// It would print to the console, past Node-RED's log. Whatever matters also fails a request.
setWarningLogger(() => undefined);
setErrorLogger(() => undefined);
