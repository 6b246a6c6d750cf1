// What TestBed needs of a browser to draw a component.
const { JSDOM } = require('jsdom');

const { document, Node } = new JSDOM().window;
Object.assign(globalThis, { document, Node });
