import 'zone.js';
import '../../flow/checklist.test';
