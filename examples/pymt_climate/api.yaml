name: Climate
language: python
package: pymt_climate
class: Climate
