export const API_PATH = '/api/actions/';
