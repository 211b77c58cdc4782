// npm runs this before it packs the checkout, or a clone of a git URL.
import { buildLibrary } from './build.js';

buildLibrary();
