// fakeAsync needs zone.js, which changes the whole process. So these specs have a process of their own.
require('zone.js/node');
require('zone.js/testing');
